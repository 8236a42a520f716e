byId("sign-in")?.addEventListener("submit", async (event) => {
  event.preventDefault();
  try {
    await signIn(event.target.token.value.trim());
  } catch (refusal) {
    byId("problem").textContent = refusal.status === 401 ? words.wrongToken : refusal.message;
  }
});
