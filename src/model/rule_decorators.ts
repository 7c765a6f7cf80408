import { ModelError } from "../errors/errors.ts";
import { memberOf, record } from "./declarations.ts";
import type { ValidationRule } from "./validators.ts";

/**
 * A decorator for a field or a class, standard or legacy.
 * @internal
 */
export type RuleDecorator = (target: object | undefined, context?: DecoratorContext | string) => void;

/** Checks a field before each save, unless it is null or undefined. On the class, it checks the whole row. */
export function Validate(rule: ValidationRule): RuleDecorator {
  return ValidateMultiple([rule]);
}

/** As `@Validate`, with several rules. Every one that fails is reported. */
export function ValidateMultiple(rules: readonly ValidationRule[]): RuleDecorator {
  const isRule = (rule: ValidationRule): boolean => "~standard" in Object(rule) || "validator" in Object(rule);
  if (!Array.isArray(rules) || !rules.every(isRule)) {
    throw new ModelError("A rule is { validator, message }, one of `rules`, or a Standard Schema such as Zod's.");
  }
  return (target, key) => {
    const onClass = typeof key === "object" ? key.kind === "class" : key === undefined;
    const { holder, property } = onClass
      ? { holder: target!, property: "" }
      : memberOf("Validate", "field", target, key);
    for (const rule of rules) record(holder, { record: "rule", property, rule });
  };
}
