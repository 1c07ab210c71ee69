import { render } from "preact";
import { App } from "./shell/app.tsx";
import { applyTheme } from "./shell/theme.tsx";

applyTheme();
const root = document.getElementById("console");
if (root) render(<App />, root);
