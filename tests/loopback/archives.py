"""The two granule archives, each with its catalogue, its log-in host and its storage host."""

import base64
import hashlib
import json
import re
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import datetime, timedelta
from urllib.parse import parse_qsl

import shapely

from tests.loopback.server import Reply, Server, file_reply, redirect

USER, PASSWORD, SIGNATURE = "marie", "hunter2-é", "signed0123"


@dataclass
class Holding:
    """A granule in an archive. A box whose west edge is greater than its east one crosses the antimeridian."""

    name: str
    data: bytes = b"granule"
    revised: datetime = datetime(2024, 2, 1)
    start: datetime = datetime(2024, 1, 1)
    box: tuple = (10, 46, 11, 47)
    collection: str = "SLC"

    @property
    def stop(self):
        return self.start + timedelta(seconds=27)

    @property
    def ring(self):
        west, south, east, north = self.box
        return [(west, south), (east, south), (east, north), (west, north), (west, south)]

    def meets(self, shape):
        west, south, east, north = self.box
        spans = [(west, east)] if west < east else [(west, 180), (-180, east)]
        return any(shapely.box(left, south, right, north).intersects(shape) for left, right in spans)


class _Archive(Server):
    def __init__(self, holdings):
        super().__init__()
        self.holdings, self.login, self.downloads, self.storage = list(holdings), Server(), Server(), Server()
        self.login.answer, self.downloads.answer, self.storage.answer = self._log_in, self._download, self._stored

    def __enter__(self):
        self._hosts = ExitStack()
        for host in (self.login, self.downloads, self.storage):
            self._hosts.enter_context(host)
        return super().__enter__()

    def __exit__(self, *error):
        self._hosts.close()
        super().__exit__(*error)

    def _to_storage(self, name):
        return redirect(f"{self.storage.url}/{name}?signature={SIGNATURE}", 307)

    def _stored(self, request):
        data = next((one.data for one in self.holdings if f"/{one.name}" == request.path), None)
        if request.query.get("signature") != SIGNATURE:
            return Reply(403)
        return Reply(404) if data is None else file_reply(request, data)


class Cmr(_Archive):
    """CMR's search, and an archive behind Earthdata Login."""

    def urls(self):
        return {"earthdata_login_url": self.login.url}

    def answer(self, request):
        query, size = request.query, int(request.query.get("page_size", 10))
        if request.path != "/search/granules.umm_json" or size > 2000:
            return Reply(400)
        hits = sorted((one for one in self.holdings if self._matches(one, query)), key=self._key)
        after = json.loads(request.headers.get("CMR-Search-After", "[]"))
        page = [one for one in hits if self._key(one) > after][:size]
        headers = {"CMR-Hits": len(hits)} | ({"CMR-Search-After": json.dumps(self._key(page[-1]))} if page else {})
        return Reply(200, json.dumps({"hits": len(hits), "items": list(map(self._item, page))}).encode(), headers)

    def _key(self, one):
        return [_stamp(one.revised), one.name]

    def _matches(self, one, query):
        (start, stop), (since, _) = (query.get(name, ",").split(",") for name in ("temporal", "revision_date"))
        box = shapely.box(*map(float, query.get("bounding_box", "-180,-90,180,90").split(",")))
        in_time = _stamp(one.stop) >= start and _stamp(one.start) <= (stop or "9") and _stamp(one.revised) >= since
        return one.collection == query["short_name"] and in_time and one.meets(box)

    def _item(self, one):
        checksum = {"Algorithm": "MD5", "Value": hashlib.md5(one.data).hexdigest()}
        file = {"Name": f"{one.name}.zip", "SizeInBytes": len(one.data), "Checksum": checksum}
        boundary = {"Points": [{"Longitude": x, "Latitude": y} for x, y in one.ring]}
        links = [f"s3://bucket/{one.name}.zip", f"{self.downloads.url}/{one.name}.zip"]
        period = {"BeginningDateTime": _stamp(one.start), "EndingDateTime": _stamp(one.stop)}
        record = {
            "GranuleUR": f"{one.name}-SLC",
            "RelatedUrls": [{"Type": "GET DATA", "URL": link} for link in links],
            "DataGranule": {"ArchiveAndDistributionInformation": [file]},
            "TemporalExtent": {"RangeDateTime": period},
            "SpatialExtent": {"HorizontalSpatialDomain": {"Geometry": {"GPolygons": [{"Boundary": boundary}]}}},
        }
        return {"meta": {"revision-date": _stamp(one.revised)}, "umm": record}

    def _log_in(self, request):
        if request.headers.get("Authorization") != "Basic " + base64.b64encode(f"{USER}:{PASSWORD}".encode()).decode():
            return Reply(401)
        return redirect(f"{self.downloads.url}/login?code=granted&state={request.query['state']}")

    def _download(self, request):
        if request.query.get("code") == "granted":
            return Reply(302, b"", {"Location": request.query["state"], "Set-Cookie": "session=open; Path=/"})
        if request.headers.get("Cookie") != "session=open":
            return redirect(f"{self.login.url}/oauth/authorize?state={request.path}")
        return self._to_storage(request.path[1:].removesuffix(".zip"))


class Cdse(_Archive):
    """The OData catalogue, the token service and the download service. Clear `tokens` to make them expire."""

    most_skipped = 10_000

    def __init__(self, holdings):
        super().__init__(holdings)
        self.tokens = set()

    def urls(self):
        return {"cdse_token_url": f"{self.login.url}/token", "cdse_download_url": self.downloads.url}

    def answer(self, request):
        top, skip = int(request.query.get("$top", 20)), int(request.query.get("$skip", 0))
        if request.path != "/Products" or top > 1000 or skip > self.most_skipped:
            return Reply(422)
        hits = [one for one in self.holdings if self._matches(one, request.query["$filter"])]
        hits.sort(key=lambda one: (one.revised, one.name))
        answer = {"value": list(map(self._product, hits[skip : skip + top]))}
        if len(hits) > skip + top:
            answer["@odata.nextLink"] = f"{self.url}/Products?$skip={skip + top}"
        return Reply(200, json.dumps(answer).encode())

    def _matches(self, one, text):
        fields = {"ContentDate/Start": one.start, "ContentDate/End": one.stop, "PublicationDate": one.revised}
        for name, relation, limit in re.findall(r"(\S+) (ge|le) (\S+)", text):
            if _stamp(fields[name]) < limit if relation == "ge" else _stamp(fields[name]) > limit:
                return False
        area = re.search(r"geography'SRID=4326;([^']+)'", text)
        collection = "/".join(re.findall(r"(?:Collection/Name|Value) eq '([^']+)'", text))
        return collection == one.collection and (not area or one.meets(shapely.from_wkt(area[1])))

    def _product(self, one):
        md5 = {"Algorithm": "MD5", "Value": hashlib.md5(one.data).hexdigest()}
        return {
            "Id": one.name,
            "Name": f"{one.name}.SAFE",
            "ContentLength": len(one.data),
            "Checksum": [{"Algorithm": "BLAKE3", "Value": "0" * 64}, md5],
            "PublicationDate": _stamp(one.revised),
            "ContentDate": {"Start": _stamp(one.start), "End": _stamp(one.stop)},
            "GeoFootprint": {"type": "Polygon", "coordinates": [one.ring]},
        }

    def _log_in(self, request):
        wanted = {"grant_type": "password", "client_id": "cdse-public", "username": USER, "password": PASSWORD}
        if dict(parse_qsl(request.body.decode())) != wanted:
            return Reply(401)
        self.tokens.add(token := f"token{len(self.login.requests)}")
        return Reply(200, json.dumps({"access_token": token, "expires_in": 600}).encode())

    def _download(self, request):
        if request.headers.get("Authorization", "").removeprefix("Bearer ") not in self.tokens:
            return Reply(401)
        return self._to_storage(re.fullmatch(r"/Products\((.+)\)/\$value", request.path)[1])


def _stamp(moment):
    return moment.isoformat(timespec="milliseconds") + "Z"
