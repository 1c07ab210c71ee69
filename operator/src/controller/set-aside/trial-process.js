// The same name in the source and in the bundle.
import "./compile-on-trial.ts";
