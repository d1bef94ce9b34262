<h1>Administration</h1>
