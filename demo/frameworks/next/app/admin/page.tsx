import { Guard } from 'keycloak-login/next';

export default function Page() {
  return (
    <Guard roles="admin">
      <h1>Administration</h1>
    </Guard>
  );
}
