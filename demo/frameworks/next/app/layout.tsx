import { AuthProvider } from 'keycloak-login/next';
import Header from './header';

const settings = { url: 'https://id.example.com', realm: 'myapp', clientId: 'myapp-frontend' };

export default function RootLayout({ children }: LayoutProps<'/'>) {
  return (
    <html lang="en">
      <body>
        <AuthProvider settings={settings}>
          <Header />
          {children}
        </AuthProvider>
      </body>
    </html>
  );
}
