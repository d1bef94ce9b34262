export async function greet(token) {
  const response = await fetch('/api/hello', { headers: { Authorization: `Bearer ${token}` } });
  document.body.append(await response.text());
}
