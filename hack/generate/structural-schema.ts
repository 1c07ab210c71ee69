import { z } from "zod";

export type JsonSchema = z.core.JSONSchema.JSONSchema;

const PRESERVE = "x-kubernetes-preserve-unknown-fields";

export const toJsonSchema = (schema: z.ZodType): JsonSchema => z.toJSONSchema(schema, { io: "input" });

export const isSchema = (value: unknown): value is JsonSchema =>
  typeof value === "object" && value !== null && !Array.isArray(value);

/** The subset of OpenAPI that a CustomResourceDefinition takes. */
export function toStructural(schema: JsonSchema): JsonSchema {
  if (schema.anyOf) return literalOrCollection(schema);
  const { $schema, propertyNames, additionalProperties, properties, items, const: only, ...node } = schema;
  if (node.maximum === Number.MAX_SAFE_INTEGER || node.minimum === Number.MIN_SAFE_INTEGER)
    node.format = "int64";
  if (only !== undefined) node.enum = [only];
  if (isSchema(items)) node.items = toStructural(items);
  if (properties) {
    const fields = Object.entries(properties).map(([name, field]) => [
      name,
      toStructural(field as JsonSchema),
    ]);
    node.properties = Object.fromEntries(fields);
  } else if (isSchema(additionalProperties)) {
    if (additionalProperties.type) node.additionalProperties = toStructural(additionalProperties);
    else node[PRESERVE] = true;
  }
  return node;
}

/**
 * A structural schema has no union of types, so a field that is `"*"` or a collection gets no type at all.
 * Bounds take its place: `not: {minItems: n}` holds for shorter arrays and for nothing else, and
 * `not: {minProperties: n}` likewise for objects, which also keeps unknown fields out.
 */
function literalOrCollection({ anyOf: [literal, collection] = [], description }: JsonSchema): JsonSchema {
  if (literal?.const === undefined || !collection) throw new Error("A CRD cannot express this union.");
  const { type, maxItems = 0, ...node } = toStructural(collection);
  const shapes =
    type === "array"
      ? [{ not: { minItems: maxItems + 1 } }]
      : subsets(Object.keys(node.properties ?? {})).map((required) => ({
          ...(required.length > 0 && { required }),
          not: { minProperties: required.length + 1 },
        }));
  return { description, [PRESERVE]: true, ...node, anyOf: [...shapes.reverse(), { enum: [literal.const] }] };
}

function subsets([first, ...rest]: string[]): string[][] {
  return first === undefined ? [[]] : subsets(rest).flatMap((others) => [others, [first, ...others]]);
}
