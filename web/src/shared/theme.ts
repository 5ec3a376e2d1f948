import { createTheme, type CSSVariablesResolver } from "@mantine/core";

export const buildTheme = (isPhone: boolean) => {
  const sized = { defaultProps: { size: isPhone ? "md" : "sm" } };
  const controls = [
    "Button",
    "TextInput",
    "Textarea",
    "PasswordInput",
    "NativeSelect",
    "Checkbox",
    "Radio",
    "Switch",
    "Chip",
  ];
  return createTheme({
    colors: {
      brand: [
        "#e9f6f4",
        "#d2ebe7",
        "#a5d8d1",
        "#7cc9bf",
        "#5dbcb0",
        "#2f9c90",
        "#1b847b",
        "#14726c",
        "#0f5f5c",
        "#0a4947",
      ],
    },
    primaryColor: "brand",
    primaryShade: { light: 8, dark: 7 },
    defaultRadius: "md",
    respectReducedMotion: true,
    cursorType: "pointer",
    headings: {
      fontWeight: "650",
      sizes: { h1: { fontSize: "1.5rem" }, h2: { fontSize: "1.125rem" }, h3: { fontSize: "1rem" } },
    },
    components: {
      ...Object.fromEntries(controls.map((name) => [name, sized])),
      Card: { defaultProps: { withBorder: true } },
    },
  });
};

/** The library's own greys and reds are too faint to read in sunlight. */
export const contrast: CSSVariablesResolver = () => {
  const colors = (dimmed: string, error: string) => ({
    "--mantine-color-dimmed": dimmed,
    "--mantine-color-placeholder": dimmed,
    "--mantine-color-error": error,
    "--mantine-color-red-light-color": error,
    "--mantine-color-red-filled": "#b42323",
  });
  return { variables: {}, light: colors("#565e66", "#a61e1e"), dark: colors("#b4b8bd", "#ffa8a8") };
};
