#!/bin/bash
# Solves models on a node's GPUs under Slurm, and goes on from its checkpoints after a requeue.
# Make the image once, where Docker has it:
#   apptainer build gpuipm.sif docker-daemon://gpuipm:gpu
# Then: sbatch docker/solve.sbatch models/*.mps
# Each model uses one GPU, so for a single model add --gpus-per-node=1.
#SBATCH --job-name=gpuipm
#SBATCH --nodes=1
#SBATCH --gpus-per-node=4
#SBATCH --cpus-per-task=16
#SBATCH --mem=64G
#SBATCH --time=01:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@120
set -euo pipefail

: "${1:?usage: sbatch solve.sbatch MODEL...}"
checkpoints=$PWD/checkpoints-$SLURM_JOB_ID # A requeued job keeps its number.
mkdir -p "$checkpoints"
binds=(--bind "$checkpoints")
models=()
for model in "$@"; do
    models+=("$(realpath "$model")")
done
while IFS= read -r folder; do
    binds+=(--bind "$folder")
done < <(dirname "${models[@]}" | sort -u)

# Slurm requeues a pre-empted job by itself. A job that is out of time, which USR1 announces, must ask.
out_of_time=false
trap 'kill -TERM %1 || true' TERM
trap 'out_of_time=true; kill -TERM %1 || true' USR1

# Slurm sets CUDA_VISIBLE_DEVICES, so "cuda" means the GPUs that this job was given.
apptainer run --nv --env GPUIPM_REQUIRE_GPU=1 --env "CUPY_CACHE_DIR=$HOME/.cupy/kernel_cache" "${binds[@]}" \
    gpuipm.sif solve "${models[@]}" --device cuda --checkpoint "$checkpoints" --json &
solver=$!
while kill -0 "$solver" 2>/dev/null; do
    wait "$solver" || true # A signal ends the wait before the solver has saved.
done
code=0
wait "$solver" || code=$?
if $out_of_time && [ "$code" -eq 143 ]; then
    scontrol requeue "$SLURM_JOB_ID"
fi
exit "$code"
