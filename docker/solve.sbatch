#!/bin/bash
# Solves one model on one GPU under Slurm. Make the image once, where Docker has it:
#   apptainer build gpuipm.sif docker-daemon://gpuipm:gpu
# Then: sbatch docker/solve.sbatch model.mps
#SBATCH --job-name=gpuipm
#SBATCH --gpus=1
#SBATCH --cpus-per-task=4
#SBATCH --mem=16G
#SBATCH --time=01:00:00
set -euo pipefail

model=${1:?usage: sbatch solve.sbatch MODEL}

# Slurm sets CUDA_VISIBLE_DEVICES, so "cuda" is the GPU that this job was given.
apptainer run --nv --env GPUIPM_REQUIRE_GPU=1 --env "CUPY_CACHE_DIR=$HOME/.cupy/kernel_cache" \
    --bind "$(dirname "$(realpath "$model")"):/data:ro" gpuipm.sif \
    solve "/data/$(basename "$(realpath "$model")")" --device cuda --json
