// A driver who has signed out, or whose token has been revoked, lands here.
if (location.pathname === "/driver") forgetRiders();

byId("sign-in")?.addEventListener("submit", async (event) => {
  event.preventDefault();
  try {
    await signIn(event.target.token.value.trim());
  } catch (refusal) {
    byId("problem").textContent = refusal.status === 401 ? words.wrongToken : refusal.message;
  }
});
