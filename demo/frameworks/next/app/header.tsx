'use client';

import { useAuth } from 'keycloak-login/next';
import Link from 'next/link';

export default function Header() {
  const { user, hasRole } = useAuth();
  return (
    <header>
      <Link href="/orders">Orders</Link> <Link href="/admin">Admin</Link>
      <keycloak-login variant="menu" />
      {user && <p>Welcome, {user.name}</p>}
      {hasRole('admin') && <p>You are an administrator.</p>}
    </header>
  );
}
