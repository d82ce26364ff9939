"""AI_COMPLETE with show_details. No model runs: `CALL EMULATED_CORTEX('…')` sets what the session's database answers.

That is the reply's text, or `NULL`, or `CUT` for a reply that used all its tokens. Only models named claude-… exist.
"""

import json

from engine import PART, TEXT, Refused, Result, parts_of, statement, unquote

REPLIES = {}


@statement(rf"CALL EMULATED_CORTEX\(({TEXT})\)")
def set_reply(session, match):
    REPLIES[session.database] = unquote(match[1])
    return Result()


@statement(rf"SELECT AI_COMPLETE\(model => ({TEXT}), prompt => {TEXT},.*'max_tokens': (\d+).*show_details => TRUE\) AS ({PART})")
def ai_complete(session, match):
    model, reply = unquote(match[1]), REPLIES.get(session.database, "OK")
    if not model.startswith("claude-"):
        raise Refused(100351, "P0000", f"Request failed for external function COMPLETE: 400 'unknown model \"{model}\"'")
    used = int(match[2]) if reply == "CUT" else 20
    usage = {"prompt_tokens": 100, "completion_tokens": used, "total_tokens": 100 + used}
    details = json.dumps({"choices": [{"messages": reply}], "model": model, "usage": usage})
    return Result([(parts_of(match[3])[0], "JSON")], [[None if reply == "NULL" else details]])
