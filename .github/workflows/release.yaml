name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  test:
    uses: ./.github/workflows/test.yaml

  publish:
    needs: test
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    permissions:
      contents: read
      packages: write
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - name: Check that the tag, the package and the chart name one version
        run: |
          version=${GITHUB_REF_NAME#v}
          for found in "$(jq -r .version package.json)" $(yq '.version, .appVersion' charts/signalbox/Chart.yaml); do
            if [[ $found != "$version" ]]; then
              echo "The tag says $version, but package.json or Chart.yaml says $found."
              exit 1
            fi
          done
          echo "VERSION=$version" >> "$GITHUB_ENV"
          echo "REGISTRY=ghcr.io/${GITHUB_REPOSITORY_OWNER,,}" >> "$GITHUB_ENV"
      - uses: docker/setup-buildx-action@v3
      - uses: docker/login-action@v3
        with:
          registry: ghcr.io
          username: ${{ github.actor }}
          password: ${{ github.token }}
      - uses: docker/build-push-action@v6
        with:
          context: .
          platforms: linux/amd64,linux/arm64
          push: true
          tags: ${{ env.REGISTRY }}/signalbox:${{ env.VERSION }}
          labels: |
            org.opencontainers.image.source=${{ github.server_url }}/${{ github.repository }}
            org.opencontainers.image.revision=${{ github.sha }}
            org.opencontainers.image.version=${{ env.VERSION }}
      - uses: azure/setup-helm@v4
      - name: Publish the chart, pointed at that image
        run: |
          sed -i "s|^  repository: signalbox$|  repository: $REGISTRY/signalbox|" charts/signalbox/values.yaml
          grep -qF "repository: $REGISTRY/signalbox" charts/signalbox/values.yaml
          helm package charts/signalbox
          helm push "signalbox-$VERSION.tgz" "oci://$REGISTRY/charts"
