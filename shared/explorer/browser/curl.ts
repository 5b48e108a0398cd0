/** A command for a POSIX shell that sends the same request. */
export function curlCommand(url: string, headers: Record<string, string>, body: string): string {
  const options = Object.entries(headers).map(([name, value]) => `-H ${quote(`${name}: ${value}`)}`);
  // Unlike --data, --data-raw does not read a file when the body starts with "@".
  return [`curl ${quote(url)}`, ...options, `--data-raw ${quote(body)}`].join(" \\\n  ");
}

function quote(text: string): string {
  return `'${text.replaceAll("'", "'\\''")}'`;
}
