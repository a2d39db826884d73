// Keeps a page's stream of events open.
const RETRY_MS = 1000;
const SILENCE_MS = 6000; // events come every second at least; a link that died may never say so

// Returns a function that connects anew, for when `address()` has changed.
export function follow(address, onEvent, onLost) {
  let source = null;
  let timer = 0;

  function disconnect() {
    source?.close();
    clearTimeout(timer);
  }

  // A browser's own retries stop at the first error status, so the page does them itself.
  function retry() {
    disconnect();
    onLost();
    timer = setTimeout(connect, RETRY_MS);
  }

  function connect() {
    disconnect();
    source = new EventSource(address());
    timer = setTimeout(retry, SILENCE_MS);
    source.onerror = retry;
    source.onmessage = ({ data }) => {
      clearTimeout(timer);
      timer = setTimeout(retry, SILENCE_MS);
      onEvent(JSON.parse(data));
    };
  }

  // A browser allows six connections to a server, and a hidden tab needs none of them.
  document.addEventListener("visibilitychange", () => (document.hidden ? disconnect() : connect()));
  connect();
  return connect;
}
