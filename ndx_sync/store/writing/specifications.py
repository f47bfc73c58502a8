"""The specifications that a file caches."""

import json
import re
from typing import Any

import h5py

from ndx_sync.schema.namespace import NAMESPACE

BASE_NAMESPACES = ("hdmf-common", "hdmf-experimental", "core")


def version_key(version: str) -> tuple[list[int], bool]:
    return [int(number) for number in re.findall(r"\d+", version)], "-" not in version


def cache_specification(scratch: Any, file: Any) -> None:
    """Ours, in its newest version alone. A file without any gets those that ours rests on as well."""
    if ".specloc" not in file.attrs:
        file.attrs[".specloc"] = file.require_group("specifications").ref
    cached, ours = file[file.attrs[".specloc"]], scratch["specifications"]
    for name in (NAMESPACE,) if "core" in cached else (*BASE_NAMESPACES, NAMESPACE):
        versions = cached.require_group(name)
        (version,) = ours[name]
        if version not in versions and (name == NAMESPACE or not len(versions)):
            ours[name].copy(version, versions, version)
    for older in sorted(cached[NAMESPACE], key=version_key)[:-1]:
        del cached[NAMESPACE][older]
    _include_other_extensions(cached)


def _include_other_extensions(cached: Any) -> None:
    """pynwb validates the whole file against each extension that no other includes, and fails on a type that this one
    lacks. So the cached copy of ours includes the file's others, and is then the only one."""
    newest = {name: own[max(own, key=version_key)] for name, own in cached.items() if len(own)}
    ours = newest[NAMESPACE]
    document = json.loads(ours["namespace"][()])
    schema = document["namespaces"][0]["schema"]
    included = [entry["namespace"] for entry in schema if "namespace" in entry]
    taken = {kind for name in (*BASE_NAMESPACES, NAMESPACE, *included) for kind in _types_defined(newest.get(name))}
    before = len(schema)
    for name in sorted(newest.keys() - {*BASE_NAMESPACES, NAMESPACE, *included}):
        own, includes_ours = _types_defined(newest[name]), f'"{NAMESPACE}"' in _text(newest[name].get("namespace"))
        if own and not own & taken and not includes_ours:
            schema.insert(len(schema) - 1, {"namespace": name})
            taken |= own
    if len(schema) > before:
        del ours["namespace"]
        ours.create_dataset("namespace", data=json.dumps(document), dtype=h5py.string_dtype())


def _text(dataset: Any) -> str:
    value = "" if dataset is None else dataset[()]
    value = value if isinstance(value, str | bytes) else value[0]
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)


def _types_defined(namespace: Any) -> set[str]:
    return {
        kind for part in (namespace or {}).values() for kind in re.findall(r'data_type_def":\s*"([^"]+)"', _text(part))
    }


def drop_superseded(file: Any) -> None:
    """pynwb brings an older file up to its own schema but leaves the old one cached, and readers may pick either."""
    for versions in file[file.attrs[".specloc"]].values():
        for name in sorted(versions, key=version_key)[:-1]:
            del versions[name]
