import js from "@eslint/js";
import hooks from "eslint-plugin-react-hooks";
import typescript from "typescript-eslint";

const untranslated = (selector) => ({ selector, message: "Text for people goes through texts()." });

export default [
  { ignores: ["dist", "test-results", "src/shared/schema.d.ts"] },
  js.configs.recommended,
  ...typescript.configs.recommended,
  { files: ["public/**"], languageOptions: { globals: { self: "readonly", URL: "readonly" } } },
  {
    files: ["src/**"],
    ...hooks.configs.flat.recommended,
    rules: {
      ...hooks.configs.flat.recommended.rules,
      "no-restricted-syntax": [
        "error",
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
