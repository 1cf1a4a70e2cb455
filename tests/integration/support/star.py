"""Orders with auto-renewal."""

import datetime

from .keys import Key, load
from .tools import b64, eventually


def ahead(seconds):
    return (datetime.datetime.utcnow() + datetime.timedelta(seconds=seconds)).strftime("%Y-%m-%dT%H:%M:%SZ")


def terms(lifetime=4, duration=600, **more):
    return {"auto-renewal": {"end-date": ahead(duration), "lifetime": lifetime, **{name.replace("_", "-"): value for name, value in more.items()}}}


def start(account, name="a.test", key=None, profile="default", **options):
    """Returns the valid order, whose `star` is the certificate's URL."""
    order = account.ready(name, profile=profile, **terms(**options))
    order.json = account.ok(order.finalize, {"csr": b64((key or Key()).csr([name]))}).json
    order.star, order.id = order.json["star-certificate"], order.url.rsplit("/", 1)[1]
    return order


def next_certificate(fetch):
    """Waits for another than the one that is served now."""
    first = load(fetch().text)
    return eventually(lambda: load((answer := fetch()).text) != first and answer)


def ending(account, order, status="canceled"):
    """Waits for that status, and returns the order's error."""
    return eventually(lambda: (now := account.get(order.url))["status"] == status and now).get("error")
