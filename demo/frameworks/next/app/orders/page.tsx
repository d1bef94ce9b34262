'use client';

import { Guard, useAuth } from 'keycloak-login/next';
import { useEffect, useState } from 'react';

function Orders() {
  const { fetch } = useAuth();
  const [greeting, setGreeting] = useState('');
  useEffect(() => {
    fetch('/api/hello').then(async (response) => setGreeting(await response.text()));
  }, [fetch]);
  return (
    <>
      <h1>Your orders</h1>
      <p>{greeting}</p>
    </>
  );
}

export default function Page() {
  return (
    <Guard loading={<p>Loading…</p>}>
      <Orders />
    </Guard>
  );
}
