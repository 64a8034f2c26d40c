# Solves one model on one GPU. Set the image and the claim, then: kubectl apply -f docker/job.yaml
apiVersion: batch/v1
kind: Job
metadata:
  name: gpuipm
spec:
  backoffLimit: 0
  template:
    spec:
      restartPolicy: Never
      securityContext:
        runAsNonRoot: true
      containers:
        - name: gpuipm
          image: gpuipm:gpu
          args: ["solve", "/data/model.mps", "--device", "cuda", "--json"]
          env:
            - name: GPUIPM_REQUIRE_GPU # fail, rather than hold a GPU and use the CPU
              value: "1"
          resources:
            requests:
              cpu: "4"
              memory: 16Gi
            limits:
              nvidia.com/gpu: 1
              memory: 16Gi
          volumeMounts:
            - name: models
              mountPath: /data
              readOnly: true
      volumes:
        - name: models
          persistentVolumeClaim:
            claimName: models
