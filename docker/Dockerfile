# From the project's root:  docker build -f docker/Dockerfile -t rodfem .
FROM dolfinx/dolfinx:v0.11.0

# A software renderer, for `rodfem view` without a display.
RUN apt-get update \
    && apt-get install -y --no-install-recommends libegl1 libgl1-mesa-dri \
    && rm -rf /var/lib/apt/lists/*

WORKDIR /opt/rodfem
COPY pyproject.toml README.md LICENSE docker/requirements.py ./
RUN python3 requirements.py > requirements.txt && python3 -m pip install --no-cache-dir -r requirements.txt
COPY rodfem rodfem
RUN python3 -m pip install --no-cache-dir --no-deps .

# Compiled code suits one kind of processor, so it is kept beside the user's data and not in the image.
ENV RODFEM_CACHE=/data/.rodfem-cache MPLCONFIGDIR=/tmp/matplotlib
WORKDIR /data
CMD ["rodfem", "--help"]
