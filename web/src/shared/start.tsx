// Mounts an app inside the providers that all apps share: theme, language, queries and
// notifications.

import "@mantine/core/styles.layer.css";
import "@mantine/notifications/styles.layer.css";
import "./theme.css";
import { Button, Center, MantineProvider, Stack, Text } from "@mantine/core";
import { Notifications } from "@mantine/notifications";
import { QueryClientProvider } from "@tanstack/react-query";
import { Component, type ComponentType, type ReactNode, useEffect } from "react";
import { createRoot } from "react-dom/client";
import { Router } from "wouter";
import { commonText, language } from "./i18n";
import { queryClient } from "./queries";
import { useStore } from "./store";
import { buildTheme, contrast } from "./theme";

const nonce = document.querySelector<HTMLMetaElement>("meta[property=csp-nonce]")?.nonce ?? "";
// The library that locks scrolling behind a dialog looks for the nonce here.
Object.assign(globalThis, { __webpack_nonce__: nonce });

class ErrorBoundary extends Component<{ children: ReactNode }, { hasFailed: boolean }> {
  override state = { hasFailed: false };
  static getDerivedStateFromError = () => ({ hasFailed: true });

  override render() {
    if (!this.state.hasFailed) {
      return this.props.children;
    }
    return (
      <Center h="100dvh">
        <Stack role="alert">
          <Text>{commonText("crashed")}</Text>
          <Button onClick={() => location.reload()}>{commonText("retry")}</Button>
        </Stack>
      </Center>
    );
  }
}

export function startApp(App: ComponentType, { isPhone }: { isPhone: boolean }): void {
  const appTheme = buildTheme(isPhone);
  // Nothing below is memoized, so a language change re-renders every text without losing typed
  // input.
  function Root() {
    const code = useStore(language);
    useEffect(() => {
      document.documentElement.lang = code;
    }, [code]);
    return (
      <MantineProvider
        theme={appTheme}
        defaultColorScheme="auto"
        cssVariablesResolver={contrast}
        getStyleNonce={() => nonce}
      >
        <QueryClientProvider client={queryClient}>
          <Notifications position={isPhone ? "top-center" : "bottom-left"} limit={3} />
          <ErrorBoundary>
            <Router base={import.meta.env.BASE_URL.slice(0, -1)}>
              <App />
            </Router>
          </ErrorBoundary>
        </QueryClientProvider>
      </MantineProvider>
    );
  }
  document.documentElement.classList.toggle("phone", isPhone);
  createRoot(document.getElementById("root")!).render(<Root />);
}
