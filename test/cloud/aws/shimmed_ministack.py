"""Starts ministack with the few behaviours of AWS that it lacks. test/cloud/README.md lists them."""

import collections
import json
import os
import threading

from ministack import app
from ministack.core import iam_actions, lambda_runtime
from ministack.services import lambda_svc, s3, stepfunctions
from ministack.services.cloudformation import provisioners


def around(module, name):
    def install(shim):
        original = getattr(module, name)
        setattr(module, name, lambda *args, **options: shim(original, *args, **options))

    return install


@around(s3, "_copy_object")
def copy_with_checksum(copy, bucket, key, headers):
    """CopyObject names its algorithm in x-amz-checksum-algorithm. ministack reads only PutObject's header."""
    algorithm = headers.get("x-amz-checksum-algorithm")
    return copy(bucket, key, {**headers, "x-amz-sdk-checksum-algorithm": algorithm} if algorithm else headers)


@around(s3, "_complete_multipart_upload")
def complete_with_full_checksum(complete, bucket, key, body, query, headers=None):
    """A FULL_OBJECT upload has the checksum of all its bytes. ministack knows only COMPOSITE."""
    algorithm = s3._multipart_uploads.get(s3._qp(query, "uploadId"), {}).get("checksum_algorithm")
    response = complete(bucket, key, body, query, headers)
    if response[0] == 200 and algorithm and (headers or {}).get("x-amz-checksum-type") == "FULL_OBJECT":
        stored = s3._ensure_bucket(bucket)["objects"][key]
        stored["checksums"] = {algorithm: s3._compute_s3_checksum(algorithm, s3._read_body(bucket, key, stored))}
        stored["checksum_type"] = "FULL_OBJECT"
    return response


@around(stepfunctions, "_evaluate_rule")
def fail_on_a_missing_field(evaluate, rule, data, context=None):
    """Only IsPresent may ask about a field that is not there. ministack takes any other comparison for false."""
    path = rule.get("Variable")
    if path and "IsPresent" not in rule and stepfunctions._resolve_path_or_ctx(path, data, context) is None:
        raise stepfunctions._ExecutionError("States.Runtime", f"Invalid path '{path}': the Choice reads a missing field.")
    return evaluate(rule, data, context)


@around(app, "pin_request_origin")
def count_as_tls(pin, address, _secure):
    """The stack's policies refuse plain HTTP, which is all that is spoken on loopback."""
    return pin(address, True)


@around(iam_actions, "dynamodb_service_context")
def with_leading_keys(context_of, body):
    """A policy can be limited to some partition keys. ministack lacks dynamodb:LeadingKeys, and so allows them all."""
    request = json.loads(body or "{}")
    writes = [next(iter(write.values())) for each in request.get("RequestItems", {}).values() for write in each]
    keys = [(one.get("Key") or one.get("Item") or {}).get("pk") for one in [request, *writes]]
    keys.append(request.get("ExpressionAttributeValues", {}).get(":list"))
    return {**context_of(body), "dynamodb:LeadingKeys": [key["S"] for key in keys if key]}


@around(provisioners, "_lambda_url_attributes")
def url_on_loopback(attributes_of, config):
    """A Function URL leads to its function. ministack gives an address at AWS, and serves it under a path of its own."""
    name = config["FunctionUrl"].removeprefix("https://").split(".")[0]
    return {**attributes_of(config), "FunctionUrl": f"http://127.0.0.1:{os.environ['GATEWAY_PORT']}/_aws/lambda-url/{name}/"}


def create_secret(*args):
    """A Ref to a secret is its ARN, on which the roles' policies rest. ministack gives its name."""
    _name, attributes = provisioners._sm_secret_create(*args)
    return attributes["Arn"], attributes


provisioners._RESOURCE_HANDLERS["AWS::SecretsManager::Secret"]["create"] = create_secret

# Lambda reports a thrown error under its name, which Retry and Catch match, and keeps the environment warm.
# ministack calls each one Runtime.HandlerError and ends the worker.
THROWN = 'status: "error", error: String(err.message || err), trace: err.stack || ""'
assert THROWN in lambda_runtime._NODEJS_WORKER_SCRIPT
lambda_runtime._NODEJS_WORKER_SCRIPT = lambda_runtime._NODEJS_WORKER_SCRIPT.replace(
    THROWN, 'status: "ok", result: { __thrown: { errorType: err.name, errorMessage: err.message, trace: [] } }'
)

# Each invocation at once is a process here, so those past a function's third wait their turn.
turns = collections.defaultdict(lambda: threading.Semaphore(3))


@around(lambda_svc, "_execute_function_warm")
def invoke_as_lambda_does(invoke, function, event, request):
    with turns[function["config"]["FunctionName"]]:
        result = invoke(function, event, request)
    body = result.get("body")
    return {**result, "body": body["__thrown"], "error": True} if isinstance(body, dict) and "__thrown" in body else result


app.main()
