"""One bucket, through obstore: requests that are retried, and errors that say what to mend."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Any, NamedTuple

from hedgeray.store.files import DatasetError
from hedgeray.store.objects.settings import NO_KEYS, require_keys

OUTAGE = 90.0
"""For how many seconds a request is retried, if the store has answered before."""
_FIRST_CONTACT = 3.0
"""The same if it has not, since the address is then more likely wrong."""
_REMEMBERED_READS = 4096
_LARGEST_REMEMBERED = 1 << 16


class StoreError(DatasetError):
    """The store refuses a request, or does not answer."""


class ConflictError(Exception):
    """The condition of a write does not hold."""


class Entry(NamedTuple):
    """What the store says of an object."""

    st_size: int
    modified: datetime
    version: Mapping[str, str]
    """What a write must name, to happen only if the object is still this one."""

    @classmethod
    def of(cls, meta: Mapping[str, Any]) -> "Entry":
        version = {name: meta[name] for name in ("e_tag", "version") if meta[name]}
        return cls(meta["size"], meta["last_modified"], version)


def _cause(report: str) -> str:
    """In our own words, since the client's report may quote the endpoint, a key or a token."""
    status = re.search(r"status code: (\d+)", report)
    code = re.search(r"<Code>(\w+)</Code>", report)
    detail = code or status
    if "/latest/api/token" in report:
        return NO_KEYS
    if code and code[1] in ("NoSuchBucket", "ContainerNotFound"):
        return "There is no such bucket. Create it, or check its name."
    if status and status[1] in ("401", "403"):
        return "The store refuses the keys in the environment. Check them, and their permissions."
    if "redirect" in report:
        return "The bucket is in another region. Set AWS_REGION."
    if detail:
        return f"The store answers {detail[1]}."
    if "HTTP error" in report:
        return "The store does not answer. Check that it is up, its endpoint, and the network."
    return "The request cannot be made. Check the store's settings in the environment."


@lru_cache(8)
def _client(url: str, settings: tuple[tuple[str, str], ...], patience: float) -> Any:
    """Kept, since it holds the connections."""
    from obstore.store import from_url

    config: Any = dict(settings)
    return from_url(
        url,
        config=config,
        client_options={
            "allow_http": config.get("endpoint", "").startswith("http://"),
            "timeout": timedelta(seconds=60 if patience > _FIRST_CONTACT else 10),
        },
        retry_config={
            "retry_timeout": timedelta(seconds=patience),
            "max_retries": 1000,
            "backoff": {
                "init_backoff": timedelta(seconds=patience / 500),
                "max_backoff": timedelta(seconds=patience / 20),
                "base": 2,
            },
        },
    )


class Bucket:
    """Its methods take keys. It is pickled with its settings, which is how workers get them."""

    def __init__(self, scheme: str, name: str, settings: Mapping[str, str]) -> None:
        require_keys(scheme, settings)
        self.url = f"{scheme}://{name}"
        self._settings = tuple(settings.items())
        self._is_answering = False
        self._forget()

    def _forget(self) -> None:
        self._listed: dict[str, dict[str, Entry]] = {}
        """The objects that each prefix had when it was last listed."""
        self._remembered = lru_cache(_REMEMBERED_READS)(self._fetch)

    def __getstate__(self) -> tuple[object, ...]:
        return self.url, self._settings, self._is_answering

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.url, self._settings, self._is_answering = state
        self._forget()

    @contextmanager
    def _request(self, key: str) -> Iterator[Any]:
        from obstore.exceptions import AlreadyExistsError, BaseError, PreconditionError

        try:
            patience = OUTAGE if self._is_answering else _FIRST_CONTACT
            yield _client(self.url, self._settings, patience)
        except (AlreadyExistsError, PreconditionError):
            raise ConflictError(key) from None
        except (BaseError, FileNotFoundError, ValueError) as error:
            if isinstance(error, FileNotFoundError) and "NoSuchBucket" not in str(error):
                raise FileNotFoundError(2, "No such object", f"{self.url}/{key}") from None
            # What is tried on the way out must not wait all over again.
            self._is_answering = False
            raise StoreError(f"Cannot use {self.url}. {_cause(str(error))}") from None
        self._is_answering = True

    def children(self, prefix: str) -> list[str]:
        """The objects just under a prefix, and the prefixes of those further down."""
        with self._request(prefix) as store:
            found = store.list_with_delimiter(prefix)
            # Some stores go on listing a prefix whose objects have all gone.
            further = [each for each in found["common_prefixes"] if any(store.list(each))]
        # Some tools mark a folder with an object of its name.
        objects = {m["path"]: Entry.of(m) for m in found["objects"] if m["path"] != prefix}
        self._listed[prefix] = objects
        return [*objects, *further]

    def descendants(self, prefix: str) -> list[str]:
        with self._request(prefix) as store:
            return [meta["path"] for meta in store.list(prefix).collect()]

    def head(self, key: str) -> Entry:
        with self._request(key) as store:
            return Entry.of(store.head(key))

    def as_listed(self, key: str) -> Entry:
        """This spares a request for each part, and a part never changes under its name."""
        prefix, _, _ = key.rpartition("/")
        return self._listed.get(prefix, {}).get(key) or self.head(key)

    def get(self, key: str) -> tuple[bytes, Entry]:
        with self._request(key) as store:
            answer = store.get(key)
            entry = Entry.of(answer.meta)
            return bytes(answer.bytes()), entry

    def _fetch(self, key: str, _version: str, start: int, end: int) -> bytes:
        with self._request(key) as store:
            return bytes(store.get_range(key, start=start, end=end))

    def get_range(self, key: str, entry: Entry, start: int, end: int) -> bytes:
        """Short ranges are remembered, since each read of a part begins with its footer."""
        fetch = self._remembered if end - start <= _LARGEST_REMEMBERED else self._fetch
        return fetch(key, str(entry.version), start, end)

    def put(
        self, key: str, data: bytes | memoryview, mode: str | Mapping[str, str] = "overwrite"
    ) -> None:
        """`mode` may also be "create", or the version to replace."""
        with self._request(key) as store:
            # An upload in pieces that is cut short would be kept unseen, and billed.
            store.put(key, memoryview(data).cast("B"), mode=mode, use_multipart=False)

    def copy(self, key: str, to: str) -> None:
        """Within the store: no byte comes here."""
        with self._request(key) as store:
            store.copy(key, to)

    def delete(self, keys: Sequence[str]) -> None:
        if keys:
            with self._request(keys[0]) as store:
                store.delete(list(keys))
