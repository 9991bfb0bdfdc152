/*
 * Drives libpam as sshd and sudo do, for the benchmark and the leak check.
 *
 * It is C so that, like sshd and su, it has loaded nothing that a Rust module needs.
 *
 *   once SERVICE USER          one transaction; prints its nanoseconds and groups granted
 *   repeat SERVICE USER COUNT  that many, loading and unloading the modules each time, every
 *                              other one with a wrong password; prints the descriptors leaked
 *   hold SERVICE USER          opens a session, and runs each line of standard input inside it,
 *                              printing its status when it has ended
 *   sudo DIRECTORY USER UID    sudo's transaction, by the stack in DIRECTORY; prints its nanoseconds
 *   flood SERVICE USER RATE    wrong passwords at RATE a second until standard input ends;
 *                              prints the rate reached
 */
#define _GNU_SOURCE
#include <fcntl.h>
#include <grp.h>
#include <poll.h>
#include <pwd.h>
#include <security/pam_appl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#define SECOND 1000000000LL

static long long now(void)
{
	struct timespec time;
	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec * SECOND + time.tv_nsec;
}

static int converse(int count, const struct pam_message **asked, struct pam_response **answers,
		    void *password)
{
	*answers = calloc(count, sizeof **answers);
	if (*answers == NULL)
		return PAM_BUF_ERR;
	for (int i = 0; i < count; i++)
		if (asked[i]->msg_style == PAM_PROMPT_ECHO_OFF)
			(*answers)[i].resp = strdup(password);
	return PAM_SUCCESS;
}

static void check(int status, const char *step)
{
	if (status != PAM_SUCCESS) {
		fprintf(stderr, "%s: %s\n", step, pam_strerror(NULL, status));
		exit(1);
	}
}

static pam_handle_t *start(const char *service, const char *user, const char *password)
{
	struct pam_conv conversation = { converse, (void *)(password ? password : "wrong") };
	pam_handle_t *pamh;
	check(pam_start(service, user, &conversation, &pamh), "start");
	check(pam_set_item(pamh, PAM_RHOST, "192.0.2.7"), "rhost");
	check(pam_set_item(pamh, PAM_TTY, "ssh"), "tty");
	check(pam_putenv(pamh, "SSH_CONNECTION=192.0.2.7 50000 192.0.2.1 22"), "putenv");
	return pamh;
}

static pam_handle_t *log_in(const char *service, const char *user)
{
	pam_handle_t *pamh = start(service, user, getenv("PASSWORD"));
	check(pam_authenticate(pamh, 0), "auth");
	check(pam_acct_mgmt(pamh, 0), "account");
	check(pam_putenv(pamh, "SSH_AUTH_INFO_0=password\n"), "putenv");
	check(pam_setcred(pamh, PAM_ESTABLISH_CRED), "setcred");
	check(pam_open_session(pamh, 0), "open");
	return pamh;
}

static void log_out(pam_handle_t *pamh)
{
	check(pam_close_session(pamh, 0), "close");
	check(pam_end(pamh, PAM_SUCCESS), "end");
}

/* As with a password given a moment ago: the auth stack is not run. */
static void sudo(const char *directory, const char *user, uid_t uid)
{
	struct pam_conv conversation = { converse, "" };
	pam_handle_t *pamh;
	check(setresuid(uid, 0, 0) ? PAM_SYSTEM_ERR : PAM_SUCCESS, "setresuid");
	/* sudo has started NSS before it comes to PAM. */
	check(getpwuid(uid) && getgrgid(getgid()) ? PAM_SUCCESS : PAM_USER_UNKNOWN, "NSS");
	long long began = now();
	check(pam_start_confdir("sudo", user, &conversation, directory, &pamh), "start");
	check(pam_set_item(pamh, PAM_RUSER, user), "ruser");
	check(pam_set_item(pamh, PAM_TTY, "/dev/pts/0"), "tty");
	check(pam_acct_mgmt(pamh, PAM_SILENT), "account");
	check(pam_set_item(pamh, PAM_USER, "root"), "user");
	check(pam_setcred(pamh, PAM_REINITIALIZE_CRED), "setcred");
	check(pam_open_session(pamh, 0), "open");
	log_out(pamh);
	printf("%lld\n", now() - began);
}

static void run_commands(void)
{
	char command[1024];
	while (fgets(command, sizeof command, stdin)) {
		printf("status %d\n", system(command));
		fflush(stdout);
	}
}

static int input_is_open(int wait_ms)
{
	struct pollfd input = { .fd = STDIN_FILENO, .events = POLLIN };
	return poll(&input, 1, wait_ms) == 0;
}

static void flood(const char *service, const char *user, long rate)
{
	pam_handle_t *pamh = start(service, user, NULL);
	long long began = now(), sent = 0;
	while (input_is_open(sent * SECOND / rate > now() - began)) {
		char address[32], name[32];
		if (sent * SECOND / rate > now() - began)
			continue;
		snprintf(address, sizeof address, "10.%lld.%lld.1", sent / 50 % 4, sent % 250);
		snprintf(name, sizeof name, "guess%lld", sent);
		pam_set_item(pamh, PAM_RHOST, address);
		pam_set_item(pamh, PAM_USER, sent++ % 4 == 0 ? user : name);
		if (pam_authenticate(pamh, 0) == PAM_SUCCESS)
			check(PAM_AUTH_ERR, "a wrong password was accepted");
	}
	printf("%lld\n", sent * SECOND / (now() - began));
}

static int open_descriptors(void)
{
	int count = 0;
	for (int fd = 0; fd < 1000; fd++)
		count += fcntl(fd, F_GETFD) != -1;
	return count;
}

static void repeat(const char *service, const char *user, long count)
{
	int before = 0;
	for (long i = 0; i < count; i++) {
		if (i % 2) {
			pam_handle_t *pamh = start(service, user, NULL);
			pam_end(pamh, pam_authenticate(pamh, 0));
		} else {
			log_out(log_in(service, user));
		}
		/* syslog(3) keeps the socket that the first transactions open. */
		if (i == 1)
			before = open_descriptors();
	}
	printf("%d\n", open_descriptors() - before);
}

int main(int argc, char **argv)
{
	const char *mode = argc >= 4 ? argv[1] : "";
	long number = argc == 5 ? atol(argv[4]) : 0;
	if (strcmp(mode, "sudo") == 0 && number > 0) {
		sudo(argv[2], argv[3], number);
		return 0;
	}
	setgroups(0, NULL);
	if (strcmp(mode, "once") == 0) {
		long long began = now();
		pam_handle_t *pamh = log_in(argv[2], argv[3]);
		/* Closing the session takes its groups back. */
		int granted = getgroups(0, NULL);
		log_out(pamh);
		printf("%lld %d\n", now() - began, granted);
	} else if (strcmp(mode, "hold") == 0) {
		pam_handle_t *pamh = log_in(argv[2], argv[3]);
		puts("open");
		fflush(stdout);
		run_commands();
		log_out(pamh);
	} else if (strcmp(mode, "flood") == 0 && number > 0) {
		flood(argv[2], argv[3], number);
	} else if (strcmp(mode, "repeat") == 0 && number > 1) {
		repeat(argv[2], argv[3], number);
	} else {
		fputs("usage: pam_driver once|hold|sudo|flood|repeat SERVICE USER [NUMBER]\n", stderr);
		return 2;
	}
	return 0;
}
