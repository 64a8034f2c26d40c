# From the top of the repository:
#   docker build -f docker/Dockerfile --target gpu -t gpuipm:gpu .
#   docker build -f docker/Dockerfile --target cpu -t gpuipm:cpu .
# NVIDIA's wheels bring the CUDA libraries and the host brings the driver, so no CUDA base image is needed.
ARG PYTHON=3.12

FROM python:${PYTHON}-bookworm AS build-cpu
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
COPY . /src
RUN python -m venv /opt/gpuipm \
    && /opt/gpuipm/bin/pip wheel --no-deps --wheel-dir /wheels /src \
    && /opt/gpuipm/bin/pip install /wheels/gpuipm-*.whl

FROM build-cpu AS build-gpu
# cuda13 or cuda12. Both bring cuDSS, cuSOLVER and the other CUDA libraries, under NVIDIA's own licences.
ARG EXTRA=cuda13
# The kernels are compiled now, so that a container need not. GPUS may list compute capabilities, such as "80 90".
ARG GPUS=
# hadolint ignore=SC2086
RUN for wheel in /wheels/gpuipm-*.whl; do /opt/gpuipm/bin/pip install "${wheel}[${EXTRA}]"; done \
    && /opt/gpuipm/bin/gpuipm doctor --compile ${GPUS}

FROM python:${PYTHON}-slim-bookworm AS runtime
# cuDSS orders on several threads only with OpenMP, which the slim image lacks.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends libgomp1 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --create-home --uid 1000 gpuipm
ENV PATH=/opt/gpuipm/bin:${PATH}
USER 1000
WORKDIR /data
ENTRYPOINT ["gpuipm"]
CMD ["doctor"]

FROM runtime AS cpu
COPY --from=build-cpu /opt/gpuipm /opt/gpuipm

FROM runtime AS gpu
COPY --from=build-gpu /opt/gpuipm /opt/gpuipm
# What CuPy and cuDSS still compile is cached in /tmp. On a read-only image, mount a writable /tmp.
ENV NVIDIA_DRIVER_CAPABILITIES=compute,utility CUPY_CACHE_DIR=/tmp/cupy CUDSS_JIT_CACHE_DIR=/tmp/cudss
