"""Names and labels that say where a value comes from, or what state its source is in."""

import re
from collections.abc import Collection

SERIES = re.compile(r"unique[ _]?id|series([ _]?(id|name))?|(item|ts)[ _]?id", re.IGNORECASE)
SOURCE = re.compile(
    r"(sensor|ch|chan|channel|device|node|meter|station|ticker|symbol|variable|metric|topic|signal"
    r"|parameter|entity|_field|_measurement)([ _]?(id|name|no))?",
    re.IGNORECASE,
)
# One series may also move from one of these to the next.
PLACE = re.compile(
    r"(room|site|loc|location|place|zone|host|probe|src|addr|address|mac|ip|board|dev|machine|store"
    r"|shop|item|region|city|country)([ _]?(id|name|no))?",
    re.IGNORECASE,
)
STATUS = re.compile(
    r"trace|debug|dbg|info?|notice|warn(ing)?|wrn|err(or)?|critical|fatal|alarm|alert|fault|ok(ay)?"
    r"|fail(ed)?|pass(ed)?|good|bad|(in)?valid|normal|high|low|hot|cold|on|off|true|false|idle|busy"
    r"|ready|run(ning)?|stop(ped)?|(in)?active|sleep(ing)?|wait(ing)?|standby|init|warm-?up|stable"
    r"|unstable|steady|rising|falling|heat(ing)?|cool(ing)?|(dis)?charging|open|closed|auto|manual",
    re.IGNORECASE,
)
_TAGGED = re.compile(r"\[(.+)\]:?|@(.+)|\(?([^\W\d]+[ _#-]?\d+|#\d+)\)?:?")


def are_sources(labels: Collection[str]) -> bool:
    """Whether labels under no name are written as those of sensors are: [left], S1 or node-2."""
    found = [_TAGGED.fullmatch(label) for label in labels]
    return all(each and not STATUS.fullmatch("".join(each.groups(""))) for each in found)
