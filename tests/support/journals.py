"""Entries as `journalctl -o json` prints them. The ids are those of systemd's sd-messages.h."""

import json

STARTING = "7d4958e842da4a758f6c1cdc7b36dcc5"
STARTED = "39f53479d3a045ac8e11786248231fbf"
STOPPING = "de5b426a63be47a7b6ac3eaac82e2f6f"
STOPPED = "9d1aaa27d60140bd96365438aad20286"
SUCCEEDED = "7ad2d189f7e94e70a38c781354912448"
FAILED = "d9b373ed55a64feb8242e02dbe79a49c"
EXITED = "98e322203f7a4ed290d09fe03c09fe15"
OOMD = "d989611b15e44c9dbf31e3c81256e4ed"


def entry(moment, message, invocation="a", **fields):
    known = {
        "__REALTIME_TIMESTAMP": str(round(moment * 10**6)),
        "MESSAGE_ID": message,
        "INVOCATION_ID": invocation,
    }
    return json.dumps(known | fields)
