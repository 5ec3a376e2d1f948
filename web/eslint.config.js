import js from "@eslint/js";
import hooks from "eslint-plugin-react-hooks";
import typescript from "typescript-eslint";

const untranslated = (selector) => ({ selector, message: "Text for people goes through texts()." });

const ONE_STEP_PER_STATEMENT = [
  {
    selector: "VariableDeclarator[id.type='ArrayPattern'][init.type='ArrayExpression']",
    message: "Declare each variable in a statement of its own.",
  },
  {
    selector: "AssignmentExpression[left.type='ArrayPattern'][right.type='ArrayExpression']",
    message: "Assign each variable in a statement of its own.",
  },
  {
    selector: ":not(ExpressionStatement, ForStatement) > AssignmentExpression",
    message: "Make the assignment a statement of its own.",
  },
  {
    selector: "UnaryExpression[operator='void'] > :not(CallExpression, ChainExpression)",
    message: "Use `void` only to mark a promise that is not awaited.",
  },
];

export default [
  { ignores: ["dist", "test-results", "src/shared/schema.d.ts"] },
  js.configs.recommended,
  ...typescript.configs.recommended,
  {
    rules: {
      curly: "error",
      "no-multi-assign": "error",
      "no-nested-ternary": "error",
      "no-restricted-syntax": ["error", ...ONE_STEP_PER_STATEMENT],
      "no-return-assign": ["error", "always"],
      "no-sequences": ["error", { allowInParentheses: false }],
      "no-unused-expressions": "error",
      "one-var": ["error", "never"],
    },
  },
  { files: ["public/**"], languageOptions: { globals: { self: "readonly", URL: "readonly" } } },
  {
    files: ["src/**"],
    ...hooks.configs.flat.recommended,
    rules: {
      ...hooks.configs.flat.recommended.rules,
      "no-restricted-syntax": [
        "error",
        // These options replace the ones above, so the list is repeated.
        ...ONE_STEP_PER_STATEMENT,
        untranslated("JSXText[value=/[A-Za-z]{2}/]"),
        untranslated(
          "JSXAttribute[name.name=/^(label|title|placeholder|description|alt|aria-label)$/] > Literal[value=/[a-z]/]",
        ),
        {
          selector: "JSXAttribute[name.name='dangerouslySetInnerHTML']",
          message: "Users' text stays text.",
        },
      ],
    },
  },
];
