# shellcheck shell=bash
# Sourced from the root: puts a recent Node and npm on the PATH, installing them where they are missing.

export PATH=$PWD/target/node/node_modules/.bin:$PATH
is_recent() { node -e 'const [a, b] = process.versions.node.split("."); process.exit(a * 100 + +b < 2222 ? 1 : 0)' 2>/dev/null; }
{ is_recent && command -v npm >/dev/null; } || scripts/install npm
if ! is_recent; then
  package=node-$(node -p '(process.platform === "darwin" && process.arch === "arm64" ? "bin-" : "") + process.platform + "-" + process.arch')
  echo "This Node is older than 22.22. Installing a newer one in target/node" >&2
  npm install --prefix target/node --silent --no-audit --no-fund "$package@22" npm@10
  hash -r
fi
