"""Errors as the providers send them."""

from tests.support.server import Response


def error(status, message="no", headers=None, **fields):
    return Response(status, {"error": {"message": message, **fields}}, headers or {})


CUT_OFF = error(
    400,
    "Could not finish the message because max_tokens or model output limit was reached.",
    type="invalid_request_error",
)
FILTERED = {
    "openai": error(400, "Invalid prompt: your prompt was flagged.", code="invalid_prompt"),
    "azure": error(400, "The prompt triggered the content management policy.", code="content_filter"),
    "openrouter": error(403, "This model requires moderation. Your input was flagged."),
}


def gemini_error(message):
    return Response(400, [{"error": {"code": 400, "message": message, "status": "INVALID_ARGUMENT"}}])
