"""Asks a Prefect server on loopback what it has recorded."""

from functools import partial

import httpx

from tests.processes import eventually


class PrefectApi:
    def __init__(self, port, auth=None):
        self.client = httpx.Client(base_url=f"http://127.0.0.1:{port}/api", auth=auth, trust_env=False, timeout=120)

    def find(self, kind, **filters):
        try:
            return self.client.post(f"/{kind}/filter", json=filters).raise_for_status().json()
        except httpx.TransportError:
            return []

    def runs(self, flow):
        return self.find("flow_runs", flows={"name": {"any_": [flow]}})

    def trigger(self, deployment, **parameters):
        """Start a run as the UI's form does, and return it when it has ended."""
        found = self.client.get(f"/deployments/name/{deployment}").json()
        create = partial(
            self.client.post, f"/deployments/{found['id']}/create_flow_run", json={"parameters": parameters}
        )
        run = eventually(lambda: (reply := create()).status_code != 503 and reply)  # busy; Prefect's clients retry too
        address = f"/flow_runs/{run.raise_for_status().json()['id']}"
        return eventually(lambda: (now := self.client.get(address).json())["end_time"] and now)
