name: Deploy

on:
  workflow_call:
    inputs:
      environment: { type: string, required: true }
      image: { type: string, required: true }

permissions:
  actions: read
  contents: read

jobs:
  deploy:
    runs-on: ubuntu-24.04
    environment: ${{ inputs.environment }}
    concurrency: ${{ inputs.environment }}
    steps:
      - name: Refuse a production that nobody has to approve
        if: inputs.environment == 'production'
        run: gh api "repos/$GITHUB_REPOSITORY/environments/production" | jq -e 'any(.protection_rules[]; .type == "required_reviewers")'
        env:
          GH_TOKEN: ${{ github.token }}
      - uses: actions/checkout@v4
      - name: Start the image on the server
        run: |
          install -Dm600 /dev/stdin ~/.ssh/id_ed25519 <<<"$SSH_KEY"
          echo "$SSH_KNOWN_HOSTS" >~/.ssh/known_hosts
          tar -c compose.yaml deploy | ssh "$SSH_TARGET" 'tar -x -C bitacora'
          ssh "$SSH_TARGET" 'cd bitacora && xargs deploy/switch' <<<"$IMAGE"
        env:
          IMAGE: ${{ inputs.image }}
          SSH_TARGET: ${{ vars.SSH_TARGET }}
          SSH_KNOWN_HOSTS: ${{ vars.SSH_KNOWN_HOSTS }}
          SSH_KEY: ${{ secrets.SSH_KEY }}
