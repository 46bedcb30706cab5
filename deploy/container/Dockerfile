# From the top of the checkout: docker build -f deploy/container/Dockerfile -t turbine-monitor .
FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml README.md ./
COPY monitor monitor
COPY plugins/monitor_plugins plugins/monitor_plugins
RUN python -m venv --without-pip /opt/turbine-monitor
RUN python -m pip --python /opt/turbine-monitor/bin/python install --no-cache-dir .
# The libraries' own test suites are a large part of their size.
RUN find /opt/turbine-monitor -type d -name tests \( -path '*/numpy/*' -o -path '*/scipy/*' \) \
    -prune -exec rm -r {} +
RUN mkdir /state

FROM python:3.11-slim
COPY --from=build /opt/turbine-monitor /opt/turbine-monitor
# A new named volume takes this folder's owner.
COPY --from=build --chown=10001:10001 /state /var/lib/turbine-monitor
ENV PATH=/opt/turbine-monitor/bin:$PATH
USER 10001:10001
WORKDIR /var/lib/turbine-monitor
VOLUME /var/lib/turbine-monitor
EXPOSE 9470
# Healthy means that the main loop makes progress. A lost broker shows at /readyz instead.
HEALTHCHECK --interval=30s --timeout=10s --start-period=2m CMD ["python", "-I", "-S", "-c", \
    "import http.client as h; c = h.HTTPConnection('127.0.0.1:9470'); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["turbine-monitor"]
CMD ["run", "-c", "/etc/turbine-monitor/plant.toml"]
