# kubectl apply -k deploy/kubernetes, once the image, the brokers and the secret are yours.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - nodes.yaml
  - services.yaml
images:
  - name: graphsieve
    newName: graphsieve
    newTag: 0.1.0
# The generated name changes with the content, so a new setting restarts the nodes one by one.
configMapGenerator:
  - name: graphsieve
    files:
      - graphsieve.toml
