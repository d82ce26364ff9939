// Step Functions fails an execution whose Choice compares a missing field. The interpreter would take that for false.

export const RUNTIME_ERROR = 'States.Runtime';

export interface Rule {
  Variable?: string;
  IsPresent?: boolean;
  And?: Rule[];
  Or?: Rule[];
  Not?: Rule;
  Next?: string;
}

/** The fields that are there whenever the rule holds. */
export function guaranteedBy({ Variable, IsPresent, And = [] }: Rule): string[] {
  return Variable && IsPresent ? [Variable] : And.flatMap(guaranteedBy);
}

/** The fields that the rule compares without having asked whether they are there. */
export function unguarded({ Variable, IsPresent, And, Or, Not }: Rule, known: string[] = []): string[] {
  if (Variable) return IsPresent !== undefined || known.includes(Variable) ? [] : [Variable];
  if (And) return And.flatMap((rule, at) => unguarded(rule, [...known, ...And.slice(0, at).flatMap(guaranteedBy)]));
  return (Or ?? (Not ? [Not] : [])).flatMap((rule) => unguarded(rule, known));
}

/** The states, with a way to a Fail state in front of each rule that may meet a missing field. */
export function failingOnMissing(states: Record<string, { Choices?: Rule[] }>): Record<string, object> {
  const strict: Record<string, object> = { ...states };
  for (const [name, state] of Object.entries(states)) {
    const trap = (Variable: string): Rule => {
      const Next = `${name} without ${Variable}`;
      strict[Next] = { Type: 'Fail', Error: RUNTIME_ERROR, Cause: `${name} reads ${Variable}, which is missing.` };
      return { Not: { Variable, IsPresent: true }, Next };
    };
    const Choices = state.Choices?.flatMap((rule) => [...unguarded(rule).map(trap), rule]);
    if (Choices) strict[name] = { ...state, Choices };
  }
  return strict;
}
