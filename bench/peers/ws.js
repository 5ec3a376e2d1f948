// A bare broadcaster: the body of any HTTP request goes to every socket. It greets each socket, as a gateway does.
// Usage: node ws.js PORT
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { WebSocketServer } from "ws";

const server = createServer(async (request, response) => {
  const message = await buffer(request);
  response.end("{}");
  if (message.length > 0) sockets.clients.forEach((socket) => socket.send(message, { binary: false }));
});
const sockets = new WebSocketServer({ server, perMessageDeflate: false });
sockets.on("connection", (socket) => socket.send('{"type":"SNAPSHOT"}'));
server.keepAliveTimeout = 0;
server.listen(Number(process.argv[2]), "127.0.0.1");
