// Mounts an app inside the providers that all apps share: theme, language, queries and notifications.

import "@mantine/core/styles.layer.css";
import "@mantine/notifications/styles.layer.css";
import "./theme.css";
import { Button, Center, createTheme, type CSSVariablesResolver, MantineProvider, Stack, Text } from "@mantine/core";
import { Notifications } from "@mantine/notifications";
import { QueryClientProvider } from "@tanstack/react-query";
import { Component, type ComponentType, type ReactNode, useEffect } from "react";
import { createRoot } from "react-dom/client";
import { Router } from "wouter";
import { language, word } from "./i18n";
import { queries } from "./queries";
import { useStore } from "./store";

const nonce = document.querySelector<HTMLMetaElement>("meta[property=csp-nonce]")?.nonce ?? "";
// The library that locks scrolling behind a dialog looks for the nonce here.
Object.assign(globalThis, { __webpack_nonce__: nonce });

const theme = (isPhone: boolean) => {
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
const contrast: CSSVariablesResolver = () => {
  const colors = (dimmed: string, error: string) => ({
    "--mantine-color-dimmed": dimmed,
    "--mantine-color-placeholder": dimmed,
    "--mantine-color-error": error,
    "--mantine-color-red-light-color": error,
    "--mantine-color-red-filled": "#b42323",
  });
  return { variables: {}, light: colors("#565e66", "#a61e1e"), dark: colors("#b4b8bd", "#ffa8a8") };
};

class Boundary extends Component<{ children: ReactNode }, { hasFailed: boolean }> {
  override state = { hasFailed: false };
  static getDerivedStateFromError = () => ({ hasFailed: true });

  override render() {
    if (!this.state.hasFailed) return this.props.children;
    return (
      <Center h="100dvh">
        <Stack role="alert">
          <Text>{word("crashed")}</Text>
          <Button onClick={() => location.reload()}>{word("retry")}</Button>
        </Stack>
      </Center>
    );
  }
}

export function start(App: ComponentType, { isPhone }: { isPhone: boolean }): void {
  const looks = theme(isPhone);
  // Nothing below is memoized, so a language change re-renders every text without losing typed input.
  function Root() {
    const code = useStore(language);
    useEffect(() => {
      document.documentElement.lang = code;
    }, [code]);
    return (
      <MantineProvider
        theme={looks}
        defaultColorScheme="auto"
        cssVariablesResolver={contrast}
        getStyleNonce={() => nonce}
      >
        <QueryClientProvider client={queries}>
          <Notifications position={isPhone ? "top-center" : "bottom-left"} limit={3} />
          <Boundary>
            <Router base={import.meta.env.BASE_URL.slice(0, -1)}>
              <App />
            </Router>
          </Boundary>
        </QueryClientProvider>
      </MantineProvider>
    );
  }
  document.documentElement.classList.toggle("phone", isPhone);
  createRoot(document.getElementById("root")!).render(<Root />);
}
