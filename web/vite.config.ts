import react from "@vitejs/plugin-react";
import { resolve } from "node:path";
import { defineConfig } from "vite";
import { VitePWA } from "vite-plugin-pwa";

const PHONE_APPS: Record<string, string> = { menu: "Carta", waiter: "Salón", field: "Campo" };
const SERVER = { target: "http://127.0.0.1:8000", ws: true, changeOrigin: false };

const installable = (app: string, name: string) =>
  VitePWA({
    injectRegister: false,
    manifest: {
      name: `Bitácora · ${name}`,
      short_name: name,
      description: "Bitácora",
      lang: "es",
      theme_color: "#0f5f5c",
      icons: [192, 512].map((side) => ({
        src: `icon-${side}.png`,
        sizes: `${side}x${side}`,
        type: "image/png",
      })),
    },
    workbox: {
      clientsClaim: true,
      // A diner who scans needs the network anyway, and most scan with the phone's own camera.
      globIgnores: app === "menu" ? ["**/*[sS]canner*"] : [],
      globPatterns: ["**/*.{js,css,html,svg}"],
      importScripts: app === "menu" ? [] : ["push.js"],
      navigateFallback: `/${app}/index.html`,
    },
  });

// Each app is built apart, so that a diner downloads nothing of the console.
export default defineConfig(({ mode: app }) =>
  app === "test"
    ? { test: { include: ["src/**/*.test.ts"] } }
    : {
        root: `src/${app}`,
        base: `/${app}/`,
        publicDir: resolve("public"),
        html: { cspNonce: "STYLE_NONCE" },
        build: {
          outDir: resolve(`dist/apps/${app}`),
          emptyOutDir: true,
          chunkSizeWarningLimit: 1000,
        },
        server: { proxy: { "^/(api|auth|forms|groups|ws)(/|$)": SERVER } },
        plugins: [react(), PHONE_APPS[app] && installable(app, PHONE_APPS[app])],
      },
);
