# Solves models on a node's GPUs. A pod that is evicted is replaced, and goes on from the checkpoints.
# Set the image, the models and the claim, then: kubectl apply -f docker/job.yaml
apiVersion: batch/v1
kind: Job
metadata:
  name: gpuipm
spec:
  backoffLimit: 3 # for a pod that is killed
  podFailurePolicy:
    rules:
      - action: Ignore # an eviction is not a failure
        onPodConditions:
          - type: DisruptionTarget
      - action: Ignore # nor is a stop by SIGTERM
        onExitCodes: {operator: In, values: [143]}
      - action: FailJob # another run would end in the same way
        onExitCodes: {operator: In, values: [1, 2, 3, 4, 5, 6]}
  template:
    spec:
      restartPolicy: Never
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        fsGroup: 1000 # lets the image's user write the checkpoints
      containers:
        - name: gpuipm
          image: gpuipm:gpu
          args:
            - solve
            - /data/spring.mps
            - /data/summer.mps
            - /data/autumn.mps
            - /data/winter.mps
            - --device=cuda
            - --checkpoint=/data/checkpoints/
            - --json
          env:
            - name: GPUIPM_REQUIRE_GPU # fail, rather than hold GPUs and use the CPU
              value: "1"
          resources:
            requests:
              cpu: "16"
              memory: 64Gi
            limits:
              nvidia.com/gpu: 4 # each takes one model at a time
              cpu: "16" # gpuipm starts as many threads as this allows
              memory: 64Gi
          volumeMounts:
            - name: models
              mountPath: /data
            - name: scratch # for the compiled kernels
              mountPath: /tmp
      volumes:
        - name: models
          persistentVolumeClaim:
            claimName: models
        - name: scratch
          emptyDir: {}
