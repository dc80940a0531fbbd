# For clients: any ready node answers any query.
apiVersion: v1
kind: Service
metadata:
  name: graphsieve
spec:
  selector:
    app.kubernetes.io/name: graphsieve
  ports:
    - {name: http, port: 7400, targetPort: http}
---
# For the StatefulSet and for Prometheus, which must also see the nodes that are not ready.
apiVersion: v1
kind: Service
metadata:
  name: graphsieve-nodes
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: graphsieve
  ports:
    - {name: http, port: 7400, targetPort: http}
