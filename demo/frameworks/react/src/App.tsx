import { Guard, useAuth } from 'keycloak-login/react';
import { useEffect, useState } from 'react';
import { Link, Route, Routes } from 'react-router';

function Orders() {
  const { fetch } = useAuth();
  const [answer, setAnswer] = useState('');
  useEffect(() => {
    fetch('/api/hello').then(async (response) => setAnswer(await response.text()));
  }, [fetch]);
  return <><h1>Your orders</h1><p>{answer}</p></>;
}

export default function App() {
  const { user } = useAuth();
  return (
    <>
      <header>
        <Link to="/orders">Orders</Link>
        <Link to="/admin">Admin</Link>
        <keycloak-login variant="menu" />
      </header>
      {user && <p>Welcome, {user.name}</p>}
      <Routes>
        <Route path="/" element={<h1>Home</h1>} />
        <Route path="/orders" element={<Guard><Orders /></Guard>} />
        <Route path="/admin" element={<Guard roles="admin"><Orders /></Guard>} />
      </Routes>
    </>
  );
}
