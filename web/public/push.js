// Part of the service worker: it shows what the server pushes, and a tap opens what that is about.

self.addEventListener("push", (event) => {
  const { title, body, url, tag } = event.data.json();
  event.waitUntil(
    self.registration.showNotification(title, { body, tag, icon: "icon-192.png", data: url }),
  );
});

async function visit(url) {
  const [page] = await self.clients.matchAll();
  if (!page) {
    return self.clients.openWindow(url);
  }
  await Promise.all([page.focus(), page.navigate(url)]);
}

self.addEventListener("notificationclick", (event) => {
  event.notification.close();
  event.waitUntil(visit(event.notification.data));
});
