import { Guard } from 'keycloak-login/next';

export default function Page() {
  return (
    <Guard roles="admin" forbidden={<h1>Only for administrators</h1>}>
      <h1>Reports</h1>
    </Guard>
  );
}
