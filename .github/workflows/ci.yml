name: CI

on:
  pull_request:
  push:
    branches: [main]
    tags: ["v*"]

permissions:
  actions: read
  contents: read

jobs:
  test:
    runs-on: ubuntu-24.04
    container: rust:1.95-bookworm
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - run: scripts/test

  image:
    if: github.ref_type == 'tag'
    needs: test
    runs-on: ubuntu-24.04
    permissions:
      contents: read
      packages: write
    outputs:
      image: ${{ steps.name.outputs.name }}@${{ steps.build.outputs.digest }}
    steps:
      - uses: actions/checkout@v4
      - id: name
        run: echo "name=${REGISTRY}/${GITHUB_REPOSITORY,,}" >>"$GITHUB_OUTPUT"
        env:
          REGISTRY: ${{ vars.REGISTRY }}
      - uses: docker/login-action@v3
        with:
          registry: ${{ vars.REGISTRY }}
          username: ${{ vars.REGISTRY_USER || github.actor }}
          password: ${{ secrets.REGISTRY_PASSWORD || github.token }}
      - id: build
        uses: docker/build-push-action@v6
        with:
          context: .
          push: true
          tags: ${{ steps.name.outputs.name }}:${{ github.ref_name }}
          build-args: |
            BITACORA_COMMIT=${{ github.sha }}
            VERSION=${{ github.ref_name }}
            SOURCE=${{ github.server_url }}/${{ github.repository }}

  staging:
    needs: image
    uses: ./.github/workflows/deploy.yml
    with: { environment: staging, image: "${{ needs.image.outputs.image }}" }
    secrets: inherit

  production:
    needs: [image, staging]
    uses: ./.github/workflows/deploy.yml
    with: { environment: production, image: "${{ needs.image.outputs.image }}" }
    secrets: inherit
