export type FieldPath = (string | number)[];

/** As in `spec.models[0].name`. */
export const formatPath = (path: FieldPath): string =>
  path
    .map((step, index) => {
      if (typeof step === "number") return `[${step}]`;
      return index === 0 ? step : `.${step}`;
    })
    .join("");
