/// <reference types="vite/client" />
import { requireAuth, useAuth } from 'keycloak-login/react';
import { getSession } from 'keycloak-login/session';
import { createRoot } from 'react-dom/client';
import { createBrowserRouter, Link, Outlet, RouterProvider, useLoaderData } from 'react-router';
import type { LoaderFunctionArgs, RouteObject } from 'react-router';

const session = getSession(globalThis.keycloakSettings);

async function loadOrders({ request }: LoaderFunctionArgs) {
  await requireAuth({ request });
  return (await session.fetch('/api/hello')).text();
}

function Orders() {
  return <><h1>Your orders</h1><p>{useLoaderData<string>()}</p></>;
}

function Layout() {
  const { user } = useAuth();
  return (
    <>
      <header>
        <Link to="/orders">Orders</Link>
        <Link to="/admin">Admin</Link>
        <keycloak-login variant="menu" />
      </header>
      {user && <p>Welcome, {user.name}</p>}
      <Outlet />
    </>
  );
}

const children: RouteObject[] = [
  { index: true, element: <h1>Home</h1> },
  { path: 'orders', Component: Orders, loader: loadOrders },
  { path: 'admin', element: <h1>Administration</h1>, loader: ({ request }) => requireAuth({ request, roles: 'admin' }) },
];
const router = createBrowserRouter([{ Component: Layout, hydrateFallbackElement: <p>Loading…</p>, children }], {
  basename: import.meta.env.BASE_URL,
});

createRoot(document.getElementById('root')!).render(<RouterProvider router={router} />);
