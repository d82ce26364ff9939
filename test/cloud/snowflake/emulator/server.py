"""fakesnow's server on 127.0.0.1, with the routes that the Node driver needs and a few for the tests."""

import gc
import gzip
import importlib
import json
import pkgutil
import re
import sys
import threading
import time
import traceback
import uuid
from collections import defaultdict
from pathlib import Path

import uvicorn
from engine import LOG, ONE_AT_A_TIME, Conflict, Refused, Result, Session, statement
from locks import LOCKS
from rowset import to_json
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.responses import JSONResponse
from starlette.routing import Route

# The package has a function of the same name as this module.
fakesnow = importlib.import_module("fakesnow.server")

for shim in pkgutil.iter_modules([str(Path(__file__).parent / "shims")]):
    importlib.import_module(f"shims.{shim.name}")

fakesnow.shared_fs.duck_conn.execute("SET GLOBAL autoinstall_known_extensions = false; SET GLOBAL threads = 1")
takes_token = importlib.import_module("shims.keys").takes_token
sys.setrecursionlimit(20_000)
# Every statement makes a large tree, which would start the collector many times over.
gc.freeze()
gc.set_threshold(50_000)

sessions = {}
# For each query id, its status and, once it has ended, its response.
queries = {}
# By database: the pattern of the asynchronous statements that wait, and how many seconds they seem to have waited.
held, skipped = defaultdict(str), defaultdict(int)
cancelled, down = set(), set()


@statement(r"SELECT SYSTEM\$CANCEL_QUERY\('(.*)'\)")
def cancel(_, match):
    cancelled.add(match[1])
    return Result()


def success(data=None, **more):
    return {"success": True, "data": data, **more}


def failure(error, query_id=None):
    code = f"{error.code:06d}"
    data = {"errorCode": code, "sqlState": error.state, "queryId": query_id}
    return {"success": False, "code": code, "message": error.message, "data": data}


async def body_of(request):
    body = await request.body()
    return json.loads(gzip.decompress(body) if request.headers.get("Content-Encoding") == "gzip" else body)


async def login(request):
    if request.query_params.get("databaseName") in down:
        return JSONResponse({}, status_code=503)
    given = (await body_of(request))["data"]
    user = given.get("LOGIN_NAME", "").upper()
    if user == "NOBODY" or not takes_token(request.query_params.get("databaseName"), user, given.get("TOKEN")):
        return JSONResponse(failure(Refused(390144, "08001", "JWT token is invalid.")))
    with ONE_AT_A_TIME:
        data = json.loads((await fakesnow.login_request(request)).body)["data"]
    sessions[data["token"]] = Session(data["token"], fakesnow.sessions.pop(data["token"]))
    lifetimes = {"masterToken": data["token"], "validityInSeconds": 3600, "masterValidityInSeconds": 14400}
    return JSONResponse(success({**data, **lifetimes}))


def signed_in(route):
    async def checked(request):
        session = sessions.get(fakesnow.to_token(request))
        if session is None:
            return JSONResponse(failure(Refused(390111, None, "Session no longer exists. New login required.")))
        return JSONResponse(await route(request, session))

    return checked


def answer(session, query_id, body):
    sql = body["sqlText"]
    try:
        while True:
            try:
                result = session.execute(sql, body.get("describeOnly"))
                return success({**to_json(result, session.parameters), "queryId": query_id})
            except Conflict:
                time.sleep(0.05)
    except Refused as error:
        if error.code == 1003:
            session.last["malformed"] = True
        return failure(error, query_id)
    except Exception as error:
        traceback.print_exc()
        return failure(Refused(9999, "99999", f"The emulator failed: {error!r}\n{sql[:2000]}"), query_id)


def in_background(session, query_id, body):
    began, limit = time.time(), int(session.parameters.get("STATEMENT_TIMEOUT_IN_SECONDS", 172_800))
    while held[session.database] and re.search(held[session.database], body["sqlText"]) and query_id not in cancelled:
        queries[query_id] = ("BLOCKED", None)
        if time.time() + skipped[session.database] - began > limit:
            message = f"Statement reached its statement or warehouse timeout of {limit} second(s) and was canceled."
            queries[query_id] = ("FAILED_WITH_ERROR", failure(Refused(630, "57014", message), query_id))
            return
        time.sleep(0.02)
    if not session.open or query_id in cancelled:
        # Signing out cancels a session's queries.
        queries[query_id] = ("FAILED_WITH_ERROR", failure(Refused(604, "57014", "SQL execution canceled"), query_id))
        return
    response = answer(session, query_id, body)
    queries[query_id] = ("SUCCESS" if response["success"] else "FAILED_WITH_ERROR", response)


@signed_in
async def query(request, session):
    body = await body_of(request)
    query_id = str(uuid.uuid4())
    session.tag = body.get("parameters", {}).get("QUERY_TAG")
    session.record(body["sqlText"], inner=False)
    if not body.get("asyncExec"):
        return await run_in_threadpool(answer, session, query_id, body)
    queries[query_id] = ("RUNNING", None)
    threading.Thread(target=in_background, args=(session, query_id, body), daemon=True).start()
    return success({"queryId": query_id, "getResultUrl": f"/queries/{query_id}/result"}, code="333334")


@signed_in
async def status(request, _):
    found = queries.get(request.path_params["id"])
    return success({"queries": [{"status": found[0]}] if found else []})


@signed_in
async def result(request, _):
    return queries[request.path_params["id"]][1]


@signed_in
async def sign_out(_, session):
    del sessions[session.token]
    session.open = False
    await run_in_threadpool(session.execute, "ROLLBACK")
    return success()


async def statements(request):
    database = request.query_params.get("database")
    return JSONResponse([entry for entry in LOG if database in (None, entry["database"])])


async def waiters(request):
    return JSONResponse(LOCKS.waiters(request.query_params["database"]))


async def control(request):
    action, database = request.path_params["action"], request.query_params["database"]
    if action == "up":
        down.discard(database)
    elif action in ("unordered", "ordered"):
        (LOCKS.unordered.add if action == "unordered" else LOCKS.unordered.discard)(database)
    elif action in ("expire", "drop", "down"):
        if action == "down":
            down.add(database)
        for session in [session for session in sessions.values() if session.database == database]:
            del sessions[session.token]
        if action == "drop":
            with ONE_AT_A_TIME:
                fakesnow.shared_fs.duck_conn.execute(f'DETACH "{database}"')
    else:
        held[database] = "" if action == "release" else request.query_params.get("only") or "."
        skipped[database] = 86_400 * (action == "outlast")
    return JSONResponse({})


routes = [
    Route("/session/v1/login-request", login, methods=["POST"]),
    Route("/session", sign_out, methods=["POST"]),
    Route("/queries/v1/query-request", query, methods=["POST"]),
    Route("/monitoring/queries/{id}", status),
    Route("/queries/{id}/result", result),
    Route("/emulator/statements", statements),
    Route("/emulator/waiters", waiters),
    Route("/emulator/{action}", control, methods=["POST"]),
]
uvicorn.run(Starlette(routes=routes), host="127.0.0.1", port=int(sys.argv[1]), log_level="warning", timeout_keep_alive=600)
