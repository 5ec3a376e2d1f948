"""An OpenAI-compatible endpoint. The test says which words mean the same, and what the chat model writes."""

from server import STATE, require, route

script = {"meanings": [], "reply": ""}
prompts = STATE.setdefault("prompts", [])


def asked(request, model):
    require(request.bearer() == "model-key", "Incorrect API key provided", 401)
    require(request.json()["model"] == model, "The model does not exist", 404)
    return request.json()


@route("PUT", "/control/models")
def set_script(request):
    script.update(request.json())


@route("POST", "/v1/embeddings")
def embed(request):
    texts = asked(request, "embedder")["input"]
    require(0 < len(texts) <= 2048 and all(texts), "'input' is invalid")

    def vector(text):
        meanings = [float(any(word in text.lower() for word in words)) for words in script["meanings"]]
        return [*meanings, 0.1]

    data = [{"object": "embedding", "index": n, "embedding": vector(text)} for n, text in enumerate(texts)]
    return {"object": "list", "model": "embedder", "data": data[::-1]}


@route("POST", "/v1/chat/completions")
def complete(request):
    messages = asked(request, "writer")["messages"]
    require(all(it["role"] in ["system", "user", "assistant"] for it in messages), "'messages' is invalid")
    prompts.append("\n".join(it["content"] for it in messages))
    choice = {"index": 0, "message": {"role": "assistant", "content": script["reply"]}, "finish_reason": "stop"}
    return {"object": "chat.completion", "model": "writer", "choices": [choice]}
